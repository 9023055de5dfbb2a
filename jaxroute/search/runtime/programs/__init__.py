"""Turns an algorithm into compiled code, and keeps that."""

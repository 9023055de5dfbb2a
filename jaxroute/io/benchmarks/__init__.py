"""The field's benchmark formats, and their solutions."""

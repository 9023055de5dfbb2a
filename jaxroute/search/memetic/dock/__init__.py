"""What joins the two sides: what each dock needs and gets, its forklifts, and the queues at its doors."""

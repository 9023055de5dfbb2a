"""What each line of a table says, in the schema's terms."""

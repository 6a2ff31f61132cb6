"""What the readers and the steps share. It knows none of them."""

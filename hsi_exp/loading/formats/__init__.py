"""One reader for each kind of file. None knows another, and `opening` picks among them."""

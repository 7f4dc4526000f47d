"""Commands that maintain the book. The Makefile runs them."""

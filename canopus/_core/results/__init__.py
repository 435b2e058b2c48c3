"""What routing returns, with the hints that the verifier follows."""

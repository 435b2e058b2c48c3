"""Choosing a decoder, and decoding shots that are sampled or that come from a chip."""

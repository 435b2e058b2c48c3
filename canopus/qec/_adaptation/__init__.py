"""The search for rounds that measure a CSS code on a device that it does not fit."""

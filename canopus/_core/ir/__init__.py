"""The forms that a circuit takes between front ends and searches, with settings and cost."""

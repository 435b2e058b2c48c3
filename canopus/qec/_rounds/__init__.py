"""Planning a Stim circuit: its first layout, and how each of its rounds is routed."""

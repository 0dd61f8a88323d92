"""What an equation asserts. Start at `chains`, which calls on the other modules for each kind of claim."""

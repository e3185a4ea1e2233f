"""What the user's rig and campaign files say, checked."""

"""What a navigation stack takes, from published objects and their scan: docking poses, and the returns that move."""

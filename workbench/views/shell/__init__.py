"""What surrounds the views: menus, frame list, timeline, status bar and dialogs."""

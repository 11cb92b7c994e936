"""What comes in: declarations, checks on values, and imports. It writes series and releases."""

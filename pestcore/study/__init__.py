"""Reading and checking study files: from a project folder to hashed items."""

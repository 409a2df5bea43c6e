"""Results for people to read: the HTML report, pictures, and tables in the terminal."""

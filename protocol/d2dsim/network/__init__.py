"""Who is where, who can link, and what each link is worth."""

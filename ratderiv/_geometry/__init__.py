"""What fits and plots need to know of a domain. `domains.path_of` leads here."""

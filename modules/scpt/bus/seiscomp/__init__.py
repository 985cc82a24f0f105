"""SeisComP's own formats: notifiers in XML and in binary, journal entries, and XML documents."""

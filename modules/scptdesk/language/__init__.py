"""The reader's language and time zone, for the desk's pages and for messages.

`translation` looks texts up in the catalogue `uk.po`, and `times` writes times and durations.
"""

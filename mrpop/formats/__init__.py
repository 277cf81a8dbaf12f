"""Files in and out: logs as people save them, pricing files, and tables for spreadsheets."""

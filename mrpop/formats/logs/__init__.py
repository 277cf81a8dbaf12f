"""From the rows of a table to a bid log: numbers, dates, auctions and totals."""

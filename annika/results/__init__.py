"""Result tables: their schemas, grouping, rescoring and the FDR."""

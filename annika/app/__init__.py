"""The workbench: a front end, in the browser, to the same workflow files, commands and result folders."""

"""Where releases come from. Sources yield `Release` records and know no table.

`daycast.sources.files` reads and writes files. `daycast.sources.remote` polls FRED, SDMX services, addresses
and watched folders.
"""

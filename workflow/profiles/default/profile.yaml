# Snakemake's settings for every run. The command line overrides them.
cores: all
keep-going: true
scheduler: greedy
# Jobs go from Snakemake's threads to a few long-lived worker processes.
force-use-threads: true
# A file's name holds the hashes of its settings, code and inputs, so no other trigger is needed.
rerun-triggers: [mtime]
max-checksum-file-size: 0
# Files are written whole or not at all, and mapfit holds a lock that ends with its process.
# Snakemake's own lock and its marks on unfinished jobs would outlive a kill -9.
nolock: true
ignore-incomplete: true
keep-incomplete: true

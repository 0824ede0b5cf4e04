# For runs on one machine. Snakemake finds it through the link `profiles` beside the Snakefile.
rerun-incomplete: true
# The workflow locks each study's folder itself, with a lock that a killed run cannot leave behind.
nolock: true
# Every job takes one core, so there is nothing for the default solver to gain.
scheduler: greedy
# Pass `--quiet host` to see why each job runs.
quiet: [host, reason]

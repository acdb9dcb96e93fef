# Rscript mclust_labels.R TABLE.csv: prints the seconds that a default fit took, then each row's cluster.
suppressMessages(library(mclust))
table <- read.csv(commandArgs(trailingOnly = TRUE)[1])
set.seed(0)
seconds <- system.time(fit <- Mclust(table, verbose = FALSE))[["elapsed"]]
cat(seconds, fit$classification)

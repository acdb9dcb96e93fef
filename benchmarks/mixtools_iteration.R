# Prints the seconds an iteration of npEM and of npMSL. Arguments: a CSV file and a bandwidth.
suppressMessages(library(mixtools))
arguments <- commandArgs(trailingOnly = TRUE)
x <- as.matrix(read.csv(arguments[1]))
bandwidth <- as.numeric(arguments[2])
set.seed(0)
centres <- kmeans(x, 3)$centers
an_iteration <- function(fit, iterations) {
  system.time(fit(x, centres, bw = bandwidth, eps = 0, maxiter = iterations, verb = FALSE))[["elapsed"]] / iterations
}
cat(an_iteration(npEM, 2), an_iteration(npMSL, 5), "\n")

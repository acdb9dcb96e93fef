# Writes outputs/mixtools_*.csv: simulated rows, a start, and the posteriors of npEM and npMSL.
# Run from this folder with `Rscript make_mixtools_output.R`. The committed files are from mixtools 2.0.0.
suppressMessages(library(mixtools))

write_case <- function(name, x, centres, bandwidth) {
  x <- round(x, 3)
  # npEM always starts from k-means, which is deterministic once it is given centres.
  start <- kmeans(x, centres)$cluster - 1
  output <- data.frame(x = x, start = start)
  output <- cbind(output, em = round(npEM(x, centres, bw = bandwidth, eps = 1e-10, verb = FALSE)$posteriors, 5))
  msl <- npMSL(x, centres, bw = bandwidth, eps = 1e-10, ngrid = 400, verb = FALSE)
  output <- cbind(output, msl = round(msl$posteriors, 5))
  write.csv(output, sprintf("outputs/mixtools_%s.csv", name), row.names = FALSE, quote = FALSE)
}

set.seed(1)
centres <- rbind(rep(0, 3), rep(2, 3))
write_case("gaussian", centres[sample(2, 150, TRUE, c(0.35, 0.65)), ] + rnorm(450), centres, 0.4)
centres <- 2.6 * cbind(diag(3), diag(3))
write_case("student", centres[sample(3, 180, TRUE), ] + rt(1080, 3), centres, 0.6)
centres <- rbind(rep(1, 4), rep(2.5, 4))
write_case("skewed", centres[sample(2, 150, TRUE), ] + rexp(600) - 1, centres, 0.3)

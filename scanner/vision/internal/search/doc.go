// Package search runs the locators over an image, at each scale and through each filter that may help.
//
// Run first searches each level of a pyramid of halved images. It then applies the retries (a
// filter and a threshold each) to the suspects, which are regions that looked like a symbol but
// were not read. If nothing was read it retries the most symbol-like texture, and for a still
// image the whole image. A budget, counted in sampled modules, bounds the time of each step.
package search

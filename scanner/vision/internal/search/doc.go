// Package search runs the locators over an image, at each scale and through each filter that may help.
//
// Run first searches each level of a pyramid of halved images. It then applies the retries (a
// filter and a threshold each) to the suspects, which are regions that looked like a symbol but
// were not read, and after that to areas with a symbol's texture. A budget, counted in sampled
// modules, bounds the time of each step.
package search

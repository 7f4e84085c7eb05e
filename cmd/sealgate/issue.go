package main

type issuingCommands struct{}

package main

import (
	"encoding/csv"
	"os"
	"slices"
	"strconv"
	"testing"
)

func TestNoFittedCaseIsOnTheGrid(t *testing.T) {
	table, err := os.Open("../fitmodels/cases.csv")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = table.Close() })
	rows, err := csv.NewReader(table).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	column := slices.Index(rows[0], "replicas")
	for _, row := range rows[1:] {
		if replicas, err := strconv.Atoi(row[column]); err != nil || slices.Contains(replicaCounts, replicas) {
			t.Errorf("case %s has %s replicas", row[0], row[column])
		}
	}
}

package metrics

import (
	"bytes"
	"strings"
	"testing"
	"testing/iotest"
)

var bodies = []string{
	`{"status":"success","data":{"resultType":"scalar","result":[1.5,"7"]}}`,
	`{"data":{"result":[{"value":[1,"7"],"metric":{"app":"a\"b","le":"1"}}],"resultType":"vector"},"status":"success","stats":{"n":[1]}}`,
	`{"status":"success","data":{"resultType":"matrix","result":[{"metric":{},"values":[[1,"7"],[2,"NaN"]]}]}}`,
	`{"status":"success","data":{"resultType":"vector","result":[{"metric":{},"histogram":[1,{"count":"2","buckets":[[0,"1","2","2"]]}]}]}}`,
	`{"status":"success","data":{"resultType":"matrix","result":[{"metric":{},"histograms":[[1,{"buckets":[[0,"1","2","2"]]}]]}]}}`,
}

func TestAResponseThatIsCutShortIsNeverTaken(t *testing.T) {
	for _, whole := range bodies {
		for length := range len(whole) + 1 {
			count := 0
			_, wellFormed := decode(iotest.OneByteReader(strings.NewReader(whole[:length])), []string{"app"}, func(*series) { count++ })
			if wellFormed != (length == len(whole)) || (wellFormed && count != 1) {
				t.Errorf("%s: well formed %v, %d series", whole[:length], wellFormed, count)
			}
		}
	}
}

func FuzzAnyResponseGivesAValidHistogramOrNone(f *testing.F) {
	for _, response := range bodies {
		f.Add([]byte(response))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var h histogram
		decode(bytes.NewReader(body), []string{"app"}, h.add)
		for _, b := range h.distribution(bucketFormat{perSecond: 1}).buckets {
			if !(b.Bound >= 0 && b.Above >= 0 && b.Above <= 1) {
				t.Errorf("got %v", b)
			}
		}
		if got := scv(h.buckets(), 1); got < 0 || got > largestValue {
			t.Errorf("got %v", got)
		}
	})
}

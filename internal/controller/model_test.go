package controller

import (
	"testing"
	"unsafe"
)

// The bound is a size class of Go's allocator, less an object's header. The next, 5376 bytes, costs a fleet 5 MB more.
func TestWhatIsHeldForAQueueModelIsAFewKilobytes(t *testing.T) {
	if size := unsafe.Sizeof(model{}); size > 4864-8 {
		t.Errorf("a model takes %d bytes", size)
	}
}

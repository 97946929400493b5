package rig

import (
	"encoding/binary"
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// dial returns a socket to a port on loopback. The kernel stamps each reply as it arrives, so
// a round trip does not include the wait for this process to read it.
func dial(port int) (int, error) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	err = errors.Join(
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		unix.Connect(socket, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}, Port: port}),
	)
	if err != nil {
		unix.Close(socket)
	}
	return socket, err
}

// send sends one packet. One that cannot be sent is lost, as on any network.
func send(socket int, kind byte) {
	packet := [packetBytes]byte{kind}
	binary.BigEndian.PutUint64(packet[1:], uint64(time.Now().UnixNano()))
	unix.Write(socket, packet[:])
}

// roundTrips reads the replies that have arrived, and returns how long each took, in milliseconds.
func roundTrips(socket int) (trips []float64) {
	packet, control := make([]byte, packetBytes), make([]byte, 64)
	for {
		_, n, _, _, err := unix.Recvmsg(socket, packet, control, 0)
		if err != nil {
			return trips
		}
		messages, _ := unix.ParseSocketControlMessage(control[:n])
		for _, m := range messages {
			if m.Header.Type == unix.SCM_TIMESTAMPNS && len(m.Data) >= int(unsafe.Sizeof(unix.Timespec{})) {
				arrived := (*unix.Timespec)(unsafe.Pointer(&m.Data[0])).Nano()
				trips = append(trips, float64(arrived-int64(binary.BigEndian.Uint64(packet[1:])))/1e6)
			}
		}
	}
}

#!/usr/bin/env bash
# GStreamer: two receivers get a sender's noise over RTP byte for byte, and RTCP flows both ways.
# variants: lan cloud
# shellcheck source=tests/apps/lib.sh
. "$(dirname "$0")/../lib.sh"
plugins=("$UNPACKED"/gstreamer1.0-plugins-good/usr/lib/*/gstreamer-1.0)
needs gst-launch-1.0 "${plugins[0]}"

group=239.1.1.1
bytes=$((3 * 44100 * 2)) # three seconds of sound
# rtpbin takes its own reports for a collision if they loop back, and then changes its SSRC.
rtcp_out=(rtp.send_rtcp_src_0 ! udpsink "host=$group" port=5005 loop=false sync=false async=false)
rtcp_in=(udpsrc "address=$group" port=5005 ! rtp.recv_rtcp_sink_0)

# The package's other plugins need libraries that may not be installed.
mkdir "$DIR/plugins"
ln -s "${plugins[0]}"/libgst{rtp,rtpmanager,udp}.so "$DIR/plugins"
export GST_PLUGIN_PATH=$DIR/plugins GST_REGISTRY=$DIR/registry GST_DEBUG=rtpsession:DEBUG,rtpsource:DEBUG GST_DEBUG_NO_COLOR=1
gst-inspect-1.0 rtpbin >/dev/null # builds the registry once for all three

# The sender's SSRC is fixed only so that the logs can be searched for it.
ssrc=12345678
reporters() { grep -Po "got RB packet: SSRC \K[0-9a-f]+" "$DIR/sender.log" | sort -u | wc -l; }

for host in "${RECEIVERS[@]}"; do
	run "receiver-$host" "$host" gst-launch-1.0 rtpbin name=rtp "${rtcp_in[@]}" "${rtcp_out[@]}" \
		udpsrc "address=$group" port=5004 caps=application/x-rtp,media=audio,encoding-name=L16,clock-rate=44100,channels=1,payload=96 \
		! rtp.recv_rtp_sink_0 rtp. ! rtpL16depay ! filesink "location=$DIR/$host.raw"
	eventually "$host listens" logged "receiver-$host" 'Setting pipeline to PLAYING'
done
joined "$group" "${RECEIVERS[@]}"
run sender host1 gst-launch-1.0 rtpbin name=rtp "${rtcp_in[@]}" "${rtcp_out[@]}" \
	audiotestsrc is-live=true wave=white-noise ! audioconvert ! audio/x-raw,format=S16BE,rate=44100,channels=1 ! tee name=sound \
	sound. ! queue ! filesink "location=$DIR/host1.raw" \
	sound. ! queue ! rtpL16pay "ssrc=$((16#$ssrc))" ! rtp.send_rtp_sink_0 rtp.send_rtp_src_0 ! udpsink "host=$group" port=5004

for host in "${HOSTS[@]}"; do reaches "bytes of sound at $host" "$bytes" stat -c %s "$DIR/$host.raw"; done
for host in "${RECEIVERS[@]}"; do
	cmp -n "$bytes" "$DIR/host1.raw" "$DIR/$host.raw" || fail "the sound at $host is not what was sent"
	eventually "$host has a sender report" logged "receiver-$host" "got SR packet: SSRC $ssrc"
done
becomes "the receivers whose reports reached the sender" 2 reporters

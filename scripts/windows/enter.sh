#!/bin/sh
# Usage: enter.sh ROOT [FOLDER MOUNT_POINT]... -- WINE_ARGUMENT...
# Runs Wine inside ROOT. Start it in new mount and process namespaces, so that its mounts and its wineserver end with it.
set -eu
root=$1
shift
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
# Wine finds its server through these, so each run gets a server of its own.
mount -t tmpfs tmpfs "$root/tmp"
mount -t tmpfs tmpfs "$root/run"
while [ "$1" != -- ]; do
  mkdir -p "$root$2"
  mount --bind "$1" "$root$2"
  shift 2
done
shift
exec chroot "$root" sh -c 'cd /checkout; wine "$@"; status=$?; wineserver --kill; wineserver --wait; exit $status' sh "$@"

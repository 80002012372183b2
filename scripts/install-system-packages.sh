#!/usr/bin/env bash
# Installs what the tests and benchmarks need on Debian or Ubuntu. The product itself needs only libsecret.
set -euo pipefail

packages=(
  # The keychain's library, installing from git, and packaging
  libsecret-1-0 git 7zip
  # A desktop: display, window manager, tray, keychain, notifications, and tools to drive and read it
  xvfb xauth openbox trayer xdotool xclip imagemagick zbar-tools dbus-x11 gnome-keyring libsecret-tools
  dunst libnotify4 libgtk-3-dev libnss3 libgbm1 fonts-dejavu-core
  # Independent implementations to check against
  python3 openssl curl argon2 libnss3-tools testssl.sh iproute2 util-linux procps
  # Other platforms: Windows' Node, Firefox and WebKit
  wine wine64 firefox-esr webkit2gtk-driver
  # Real apps
  jupyter-server python3-ipykernel python3-django php-cli rclone wget
  wordpress wordpress-theme-twentytwentyone php-mysql mariadb-server-core
  # Disks that hang or have no hard links, zips, and a responder for NAME.local
  bindfs fuse3 exfatprogs exfat-fuse unzip lsof avahi-daemon avahi-utils
  # Benchmarks
  caddy nginx-light nghttp2-client wrk vde-switch vde-wirefilter
)
# Ubuntu's chromium is a snap, so a Chrome that is already there is preferred.
if ! command -v chromium chromium-browser google-chrome >/dev/null; then
  if grep -qx 'ID=ubuntu' /etc/os-release; then packages+=(chromium-browser); else packages+=(chromium); fi
fi
# Ubuntu has no firefox-esr. Its Firefox is a snap too.
if grep -qx 'ID=ubuntu' /etc/os-release; then
  for i in "${!packages[@]}"; do [ "${packages[i]}" != firefox-esr ] || unset 'packages[i]'; done
  command -v firefox firefox-esr >/dev/null || packages+=(firefox)
fi

missing=()
for package in "${packages[@]}"; do
  dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null | grep -qx installed || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }
as_root apt-get update -qq
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"

# The benchmarks start their own copies. These two would otherwise serve port 80 from now on.
if [ -d /run/systemd/system ]; then
  for package in "${missing[@]}"; do
    case $package in caddy | nginx-light) as_root systemctl disable --now "${package%-light}" ;; esac
  done
fi

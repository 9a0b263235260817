# Starts Compose's broker. LOGINS and EQUIPMENT_LOGINS have one user:password to a line.
set -eu
umask 077
cd /mosquitto/run

write_passwords() {
    : >"$1"
    printf '%s\n' "$2" | while IFS= read -r login; do
        [ -n "$login" ] || continue
        user=${login%%:*} password=${login#*:}
        if [ "$user" = "$login" ] || [ -z "$user" ] || [ -z "$password" ]; then
            echo "a login for $1 is not of the form user:password" >&2
            exit 2
        fi
        printf '%s\n' "$password" "$password" | mosquitto_passwd "$1" "$user" >/dev/null
    done
}

if printf '%s\n' "${EQUIPMENT_LOGINS:?}" | grep -Eq '^(stepchord|mes):'; then
    echo "no station may be called stepchord or mes: it would get that user's rights" >&2
    exit 2
fi

# The health check's mosquitto_sub reads its options here, so no command line shows a password.
health=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
printf '%s\n' "-u health" "-P $health" >mosquitto_sub

write_passwords passwords "${LOGINS:?}
health:$health"
write_passwords equipment-passwords "$EQUIPMENT_LOGINS"
cat /mosquitto/config/acl.example >acl
exec mosquitto -c /mosquitto/config/compose.conf

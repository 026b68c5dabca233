# Lets purgeVarnish() ban responses by their Surrogate-Key and by their URL.
# Include it before your own subroutines, and give Varnish a listener that only your apps can reach:
#   varnishd -a :6081 -a purge=127.0.0.1:6091 -f /etc/varnish/default.vcl
vcl 4.1;

import std;

sub vcl_recv {
    # A listener, not a list of addresses: behind a TLS terminator every client seems to be local.
    if (local.socket == "purge") {
        if (req.method != "BAN") {
            return (synth(405));
        }
        if (req.http.KeyTracker-Ban-Tags) {
            if (std.ban("obj.http.Surrogate-Key ~ \b(?:" + req.http.KeyTracker-Ban-Tags + ")\b")) {
                return (synth(200));
            }
        } elsif (req.http.KeyTracker-Ban-Urls) {
            if (std.ban("obj.http.KeyTracker-Url ~ " + req.http.KeyTracker-Ban-Urls)) {
                return (synth(200));
            }
        }
        return (synth(400, std.ban_error()));
    }
}

sub vcl_synth {
    if (local.socket == "purge") {
        set resp.http.KeyTracker-Vcl = "1";
    }
}

sub vcl_backend_response {
    # Varnish works a ban off in the background only if it asks nothing of the request.
    set beresp.http.KeyTracker-Url = bereq.url;
}

sub vcl_deliver {
    unset resp.http.KeyTracker-Url;
    unset resp.http.Surrogate-Key;
}

package org.pkcs11rpc.keystore.events;

import jdk.jfr.Category;
import jdk.jfr.Description;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;
import jdk.jfr.StackTrace;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.rpc.transport.Transport;

@Name("org.pkcs11rpc.Reconnect")
@Label("Token Reconnect")
@Description("An attempt to connect to a token again, with its login")
@Category("PKCS11RPC")
@StackTrace(false)
final class ReconnectEvent extends Event implements Reconnect {
    /** Never committed. It answers {@link #isEnabled} with no allocation. */
    private static final ReconnectEvent PROBE = new ReconnectEvent();

    @Label("Token")
    @Nullable
    String token;

    @Label("Spare")
    @Description("There was a connection already: this one is for more load, or to a preferred address")
    boolean spare;

    @Label("Address")
    @Description("The address in use after the attempt")
    @Nullable
    String address;

    @Label("Failure")
    @Nullable
    String failure;

    static @Nullable Reconnect beginIfEnabled() {
        if (!PROBE.isEnabled()) {
            return null;
        }
        ReconnectEvent event = new ReconnectEvent();
        event.begin();
        return event;
    }

    @Override
    public void finish(String token, boolean spare, @Nullable Transport address, @Nullable Exception failure) {
        this.token = token;
        this.spare = spare;
        this.address = address == null ? null : Redacted.address(address);
        this.failure = Redacted.failure(failure);
        commit();
    }
}

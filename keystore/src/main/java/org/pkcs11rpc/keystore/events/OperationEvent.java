package org.pkcs11rpc.keystore.events;

import jdk.jfr.Category;
import jdk.jfr.Description;
import jdk.jfr.Event;
import jdk.jfr.Label;
import jdk.jfr.Name;
import jdk.jfr.StackTrace;
import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

@Name("org.pkcs11rpc.Operation")
@Label("Token Operation")
@Description("A job such as a signature or a listing, with its waits and retries")
@Category("PKCS11RPC")
@StackTrace(false)
final class OperationEvent extends Event implements Operation {
    /** Never committed. It answers {@link #isEnabled} with no allocation. */
    private static final OperationEvent PROBE = new OperationEvent();

    @Label("Token")
    @Nullable
    String token;

    @Label("Operation")
    String operation = "OTHER";

    @Label("Mechanism")
    @Nullable
    String mechanism;

    @Label("Key")
    @Nullable
    String key;

    @Label("Address")
    @Nullable
    String address;

    @Label("Attempts")
    int attempts;

    @Label("Failure")
    @Nullable
    String failure;

    static @Nullable Operation beginIfEnabled() {
        if (!PROBE.isEnabled()) {
            return null;
        }
        OperationEvent event = new OperationEvent();
        event.begin();
        return event;
    }

    @Override
    public void usesKey(Pkcs11Uri key) {
        this.key = key.withoutQuery().toString();
    }

    @Override
    public void usesMechanism(Use use, MechanismType mechanism) {
        this.operation = use.name();
        this.mechanism = mechanism.toString();
    }

    @Override
    public void attempted(Transport address, boolean wrote) {
        this.address = Redacted.address(address);
        attempts++;
        if (wrote && mechanism == null) {
            operation = "WRITE";
        }
    }

    @Override
    public void finish(String token, @Nullable Exception failure) {
        this.token = token;
        this.failure = Redacted.failure(failure);
        commit();
    }
}

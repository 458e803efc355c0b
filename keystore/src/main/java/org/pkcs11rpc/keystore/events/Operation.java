package org.pkcs11rpc.keystore.events;

import org.jspecify.annotations.Nullable;
import org.pkcs11rpc.keystore.uri.Pkcs11Uri;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.MechanismInfo.Use;
import org.pkcs11rpc.rpc.types.MechanismType;

/** A job that is being recorded. */
public interface Operation {
    void usesKey(Pkcs11Uri key);

    void usesMechanism(Use use, MechanismType mechanism);

    /** Notes an attempt that has ended, well or not. */
    void attempted(Transport address, boolean wrote);

    void finish(String token, @Nullable Exception failure);
}

package org.pkcs11rpc.rpc.client;

import org.pkcs11rpc.rpc.error.BufferTooSmallException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.Call;
import org.pkcs11rpc.rpc.types.DerivedKey;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.KeyPairHandles;
import org.pkcs11rpc.rpc.types.Mechanism;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SessionHandle;
import org.pkcs11rpc.rpc.types.Template;
import org.pkcs11rpc.rpc.wire.MechanismCodec;

/** The calls that generate, wrap and derive keys, and those on the random generator. */
public final class KeyCalls {
    private KeyCalls() {}

    public static Request<ObjectHandle> generateKey(SessionHandle session, Mechanism mechanism, Template template) {
        return Request.object(
                Call.GENERATE_KEY,
                out -> out.session(session).mechanism(mechanism).template(template));
    }

    public static Request<KeyPairHandles> generateKeyPair(
            SessionHandle session, Mechanism mechanism, Template publicKey, Template privateKey) {
        return new Request<>(
                Call.GENERATE_KEY_PAIR,
                out -> out.session(session)
                        .mechanism(mechanism)
                        .template(publicKey)
                        .template(privateKey),
                in -> new KeyPairHandles(in.object(), in.object()));
    }

    public static Request<byte[]> wrapKey(
            SessionHandle session, Mechanism mechanism, ObjectHandle wrappingKey, ObjectHandle key, int room) {
        return Request.bytes(
                Call.WRAP_KEY,
                out -> out.session(session)
                        .mechanism(mechanism)
                        .object(wrappingKey)
                        .object(key)
                        .room(room));
    }

    public static Request<ObjectHandle> unwrapKey(
            SessionHandle session, Mechanism mechanism, ObjectHandle unwrappingKey, byte[] wrapped, Template template) {
        return Request.object(
                Call.UNWRAP_KEY,
                out -> out.session(session)
                        .mechanism(mechanism)
                        .object(unwrappingKey)
                        .array(wrapped)
                        .template(template));
    }

    public static Request<ObjectHandle> deriveKey(
            SessionHandle session, Mechanism mechanism, ObjectHandle baseKey, Template template) {
        return Request.object(
                Call.DERIVE_KEY,
                out -> out.session(session).mechanism(mechanism).object(baseKey).template(template));
    }

    /** As {@link #deriveKey}, and also returns what the module wrote into the mechanism's parameter. */
    public static Request<DerivedKey> deriveKey2(
            SessionHandle session, Mechanism mechanism, ObjectHandle baseKey, Template template) {
        return new Request<>(
                Call.DERIVE_KEY_2,
                out -> out.session(session).mechanism(mechanism).object(baseKey).template(template),
                in -> {
                    // The order is return code, parameter, handle. The protocol draft has it reversed.
                    long code = in.u64();
                    Bytes output = MechanismCodec.readUpdate(in, mechanism);
                    ObjectHandle key = in.object();
                    if (ReturnCode.of(code) == ReturnCode.BUFFER_TOO_SMALL) {
                        throw new BufferTooSmallException(Call.DERIVE_KEY_2, output.length());
                    }
                    if (code != 0) {
                        throw new Pkcs11Exception(Call.DERIVE_KEY_2, code);
                    }
                    return new DerivedKey(key, output);
                });
    }

    public static Request<Done> seedRandom(SessionHandle session, byte[] seed) {
        return Request.feed(Call.SEED_RANDOM, session, seed);
    }

    public static Request<byte[]> generateRandom(SessionHandle session, int bytes) {
        return new Request<>(Call.GENERATE_RANDOM, out -> out.session(session).room(bytes), in -> {
            byte[] random = in.array();
            if (random.length != bytes) {
                throw in.malformed(random.length + " bytes in place of " + bytes);
            }
            return random;
        });
    }
}

package org.pkcs11rpc.keystore.write;

import java.io.IOException;
import java.util.Optional;
import org.pkcs11rpc.keystore.connection.Losses;
import org.pkcs11rpc.keystore.objects.Evidence;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/**
 * An object to make.
 *
 * @param looks the attributes by which it is known on another connection
 * @param creation makes it, with one write that succeeds
 */
record Addition(ObjectClass type, Template looks, Creation creation) {
    /** {@code source} is the handle of the token key that the change stores, if it stores one. */
    interface Creation {
        ObjectHandle create(Session session, ObjectHandle source) throws IOException;
    }

    static Addition of(ObjectClass type, Template template) {
        return new Addition(
                type,
                template,
                (session, source) -> session.call(ObjectCalls.createObject(session.handle(), template)));
    }

    /** The same, but made in another way if the token refuses the first. */
    Addition orElse(Creation fallback) {
        return new Addition(type, looks, (session, source) -> {
            try {
                return creation.create(session, source);
            } catch (Pkcs11Exception refused) {
                if (Losses.isSessionLost(refused.code())) {
                    throw refused;
                }
                return fallback.create(session, source);
            }
        });
    }

    boolean describes(TokenObject object) {
        if (object.type() != type
                || !object.label().equals(looks.get(AttributeType.LABEL).orElse(Bytes.EMPTY))) {
            return false;
        }
        return type == ObjectClass.CERTIFICATE
                ? looks.get(AttributeType.VALUE).map(Evidence::digestOf).equals(Optional.of(object.evidence()))
                : looks.get(AttributeType.ID).equals(Optional.of(object.id()));
    }
}

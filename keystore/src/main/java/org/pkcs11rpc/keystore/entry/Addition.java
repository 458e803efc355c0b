package org.pkcs11rpc.keystore.entry;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.connection.Faults;
import org.pkcs11rpc.keystore.key.CheckedHandle;
import org.pkcs11rpc.keystore.keytype.Fingerprint;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.objects.TrustMark;
import org.pkcs11rpc.keystore.token.JobContext;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/**
 * An object that a write creates.
 *
 * @param asked the attributes by which to find the object if its creation gets no answer
 * @param creation sends the requests, of which at most one creates a token object
 * @param formerName for an object that is only renamed, what a rollback restores in place of destroying it
 */
record Addition(ObjectClass type, Template asked, Creation creation, Optional<Template> formerName) {
    /** {@code source} is the token key that the change stores, if it stores one. */
    interface Creation {
        ObjectHandle create(JobContext context, Optional<CheckedHandle> source) throws IOException;
    }

    static Addition of(ObjectClass type, Template template) {
        return of(type, List.of(template));
    }

    /** Creates the object from the first of these templates that the token accepts. */
    static Addition of(ObjectClass type, List<Template> forms) {
        return of(type, forms.get(0), (context, source) -> context.createFirst(forms));
    }

    static Addition of(ObjectClass type, Template asked, Creation creation) {
        return new Addition(type, asked, creation, Optional.empty());
    }

    /**
     * A trusted certificate. Most tokens let only the security officer set {@code CKA_TRUSTED}; there it is stored as a
     * private object with a {@link TrustMark}. SoftHSM leaves a partial token object when {@code C_CreateObject} fails,
     * so a session object is tried first.
     */
    static Addition ofTrusted(Template certificate) {
        Template trusted = certificate.with(AttributeType.TRUSTED, true);
        return of(ObjectClass.CERTIFICATE, certificate, (context, source) -> {
            try {
                return context.using(
                        trusted.with(AttributeType.TOKEN, false), trial -> context.createFirst(List.of(trusted)));
            } catch (Pkcs11Exception refusal) {
                if (!Faults.mayBlameTemplate(refusal.code())) {
                    throw refusal;
                }
                return context.createFirst(List.of(certificate.with(AttributeType.PRIVATE, true)));
            }
        });
    }

    static Addition copyOf(TokenObject key, Template name) {
        return of(
                key.type(),
                name,
                (context, source) -> context.call(ObjectCalls.copyObject(
                        context.session(), source.orElseThrow().confirmed(), name)));
    }

    static Addition renameOf(TokenObject key, Template name) {
        Creation rename = (context, source) -> {
            ObjectHandle handle = source.orElseThrow().confirmed();
            context.call(ObjectCalls.setAttributeValue(context.session(), handle, name.without(AttributeType.TOKEN)));
            return handle;
        };
        return new Addition(
                key.type(),
                name,
                rename,
                Optional.of(
                        Template.EMPTY.with(AttributeType.LABEL, key.label()).with(AttributeType.ID, key.id())));
    }

    Bytes label() {
        return asked.get(AttributeType.LABEL).orElse(Bytes.EMPTY);
    }

    Bytes id() {
        return asked.get(AttributeType.ID).orElse(Bytes.EMPTY);
    }

    /** Whether an object may be the one that was asked for. A module may have changed its label. */
    boolean describes(TokenObject object) {

        if (object.type() != type) {
            return false;
        }
        return type == ObjectClass.CERTIFICATE
                ? asked.get(AttributeType.VALUE).map(Fingerprint::digestOf).equals(Optional.of(object.fingerprint()))
                        && (object.id().equals(id()) || object.label().equals(label()))
                : object.id().equals(id());
    }
}

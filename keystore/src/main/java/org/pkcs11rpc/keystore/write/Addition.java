package org.pkcs11rpc.keystore.write;

import java.io.IOException;
import java.util.List;
import java.util.Optional;
import org.pkcs11rpc.keystore.key.CheckedHandle;
import org.pkcs11rpc.keystore.objects.Evidence;
import org.pkcs11rpc.keystore.objects.TokenObject;
import org.pkcs11rpc.keystore.token.Session;
import org.pkcs11rpc.rpc.client.ObjectCalls;
import org.pkcs11rpc.rpc.types.AttributeType;
import org.pkcs11rpc.rpc.types.Bytes;
import org.pkcs11rpc.rpc.types.ObjectClass;
import org.pkcs11rpc.rpc.types.ObjectHandle;
import org.pkcs11rpc.rpc.types.Template;

/**
 * An object to make.
 *
 * @param asked the attributes by which it is known if its creation gets no answer
 * @param creation makes it, with one write that succeeds
 * @param formerName for an object that is only renamed, what a rollback restores in place of destroying it
 */
record Addition(ObjectClass type, Template asked, Creation creation, Optional<Template> formerName) {
    /** {@code source} is the token key that the change stores, if it stores one. */
    interface Creation {
        ObjectHandle create(Session session, Optional<CheckedHandle> source) throws IOException;
    }

    static Addition of(ObjectClass type, Template template) {
        return of(type, List.of(template));
    }

    /** From the first of these forms that the token takes. */
    static Addition of(ObjectClass type, List<Template> forms) {
        return of(type, forms.get(0), (session, source) -> session.createFirst(forms));
    }

    static Addition of(ObjectClass type, Template asked, Creation creation) {
        return new Addition(type, asked, creation, Optional.empty());
    }

    static Addition copyOf(TokenObject key, Template name) {
        return of(
                key.type(),
                name,
                (session, source) -> session.call(ObjectCalls.copyObject(
                        session.handle(), source.orElseThrow().confirmed(), name)));
    }

    static Addition renameOf(TokenObject key, Template name) {
        Creation rename = (session, source) -> {
            ObjectHandle handle = source.orElseThrow().confirmed();
            session.call(ObjectCalls.setAttributeValue(session.handle(), handle, name.without(AttributeType.TOKEN)));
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

    /** Whether an object may be the one that was asked for. A module may have changed its label. */
    boolean describes(TokenObject object) {
        Bytes id = asked.get(AttributeType.ID).orElse(Bytes.EMPTY);
        if (object.type() != type) {
            return false;
        }
        return type == ObjectClass.CERTIFICATE
                ? asked.get(AttributeType.VALUE).map(Evidence::digestOf).equals(Optional.of(object.evidence()))
                        && (object.id().equals(id) || object.label().equals(label()))
                : object.id().equals(id);
    }
}

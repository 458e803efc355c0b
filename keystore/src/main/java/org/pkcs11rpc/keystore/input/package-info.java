/** The files that people give us: descriptors, PIN sources and PEM, however an editor saved them. */
@NullMarked
package org.pkcs11rpc.keystore.input;

import org.jspecify.annotations.NullMarked;
